"""Published models, from Takada's lectures on matrix models and the papers that they tabulate."""

import numpy as np

import bridge


def rows(text):
    """A matrix written by rows, as in "0 4; .5 0"."""
    return np.array([row.split() for row in text.split(";")], dtype=float)


def top_row_is_fecundity(text):
    A = rows(text)
    F = np.zeros_like(A)
    F[0] = A[0]
    return bridge.model(U=A - F, F=F)


def split(U, F=None):
    return bridge.model(U=rows(U), F=0 * rows(U) if F is None else rows(F))


THREE_STAGE = top_row_is_fecundity("0 0 5; .5 .2 0; 0 .7 .2")
TRILLIUM = top_row_is_fecundity("0 0 0 5.13; .451 .643 0 0; 0 .021 .8 0; 0 0 .08 .981")
ERYTHRONIUM = top_row_is_fecundity("""
    0   0   0   0   0   0   0   0   0   0   1.70 2.42 2.27;
    .17 .29 .11 .03 .01 0   0   0   0   0   0    0    0;
    .27 .17 .27 .07 .02 .01 0   0   0   0   0    0    0;
    .13 .06 .38 .46 .09 .01 .01 0   0   0   0    0    0;
    .03 .03 .03 .25 .31 .06 .01 .01 0   .01 0    0    0;
    0   .01 .02 .05 .46 .51 .05 .03 .01 .01 .02  0    0;
    0   .01 .01 .01 .01 .29 .38 .12 .02 .01 .02  0    0;
    0   0   0   0   .01 .03 .32 .14 .02 0   .04  0    0;
    0   0   0   0   0   .02 .15 .59 .54 .11 .63  .20  0;
    0   0   0   0   0   0   .01 0   .12 .20 .11  .31  .13;
    0   0   0   0   0   .06 .01 .03 .16 .10 .11  .08  0;
    0   0   0   0   0   0   .01 .02 .10 .52 .07  .37  .47;
    0   0   0   0   0   0   0   0   0   .02 0    .01  .40""")
LOGGERHEAD = top_row_is_fecundity(
    "0 0 0 0 127 4 80; .675 .737 0 0 0 0 0; 0 .049 .661 0 0 0 0; 0 0 .015 .691 0 0 0;"
    "0 0 0 .052 0 0 0; 0 0 0 0 .809 0 0; 0 0 0 0 0 .809 .808"
)
KILLER_WHALE = top_row_is_fecundity("0 0 .113 0; .978 .911 0 0; 0 .074 .953 0; 0 0 .045 .980")
PUBLISHED = [THREE_STAGE, TRILLIUM, ERYTHRONIUM, LOGGERHEAD, KILLER_WHALE]
