"""The options of each route. Any other is refused, since a misspelt one would be passed over."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Names = list[Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_.]*$", max_length=100)]]
TableFormat = Literal["json", "csv", "rds", "xlsx", "parquet", "nc"]
ModelFormat = Literal["json", "csv", "rds", "xlsx", "parquet", "nc", "RData", "mat"]
Split = Literal["first_row", "first_row_except_stasis"]
_SPLIT = "Which cells of A are reproduction. It replaces the file's own split."


class Reading(BaseModel):
    """The options of bridge.read."""

    model_config = ConfigDict(extra="forbid", str_max_length=500)

    object: str | None = Field(None, description="Which object, variable or column to read.")
    sheet: str | None = Field(None, description="Which sheet of a workbook to read.")
    range: str | None = Field(None, description="Which cells, such as B3:F7, or a named range.")
    encoding: str | None = Field(None, description="The encoding of text, such as cp1252.")
    delimiter: str | None = Field(None, description="A character, tab or space.")
    decimal: str | None = Field(None, description="The decimal mark: . or ,")
    labels: str | None = Field(None, description="Stage names: both, rows, columns or none.")
    orientation: str | None = Field(None, description="Individuals come from columns or rows.")
    blank: str | None = Field(None, description="An empty cell is zero or missing.")


class Upload(Reading):
    name: str | None = Field(None, description="What to call the upload in messages. Not a path.")


class Convert(Upload):
    format: ModelFormat = "json"
    layout: str | None = Field(None, description="How the result holds the models.")


class Summary(Upload):
    format: TableFormat = "json"
    add: Names = Field([], description="Further statistics, as columns.")
    start: str | None = Field(
        None, description="A stage's name or position from 0, first_active, offspring, or weights."
    )
    unit: Literal["steps", "years"] = "steps"
    reproduction: Literal["both", "sexual", "clonal"] = "both"
    metadata: list[str] = Field([], description="Metadata columns to carry.")
    split: Split | None = Field(None, description=_SPLIT)


class Compute(Upload):
    """Any other option is the entry's own, and is checked against the catalogue."""

    model_config = ConfigDict(extra="ignore")

    format: ModelFormat = "json"
    layout: str | None = Field(None, description="How the result holds models.")
    metadata: list[str] = Field([], description="Metadata columns to carry, or * for all.")
    split: Split | None = Field(None, description=_SPLIT)
    options: str | None = Field(
        None,
        max_length=2**16,
        description="The entry's options as one JSON object, in which a number is never a name. "
        "A form may hold it, as a field beside the file.",
    )


class Report(Upload):
    format: Literal["html"] = "html"


class Crosscheck(Upload):
    format: Literal["json", "csv", "rds"] = "json"
    statistics: Names = Field(
        [], description="Which statistics. Above 500 models the default is main."
    )
    packages: Names = Field([], description="Which R packages. The default is all.")
