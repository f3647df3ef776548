"""Write whales.xlsx, the workbook of first-hour.md: python docs/examples/make_whales.py"""

from pathlib import Path

from openpyxl import Workbook

import bridge

STAGES = ["yearling", "juvenile", "mature", "post-reproductive"]

if __name__ == "__main__":
    book = Workbook()
    sheet = book.worksheets[0]
    sheet.append([None, *STAGES])
    for stage, row in zip(STAGES, bridge.example("whale")["A"].values.tolist(), strict=True):
        sheet.append([stage, *row])
    for column in "ABCDE":
        sheet.column_dimensions[column].width = 18
    book.save(Path(__file__).with_name("whales.xlsx"))
