"""Reasons why a fit cannot support a verdict of gain."""

UNSETTLED = "The fit did not converge, so its figures may be off. Check the outcome for extreme values."
ONE_ROW = (
    "One row holds most of the outcome's variation, so the result hangs on it. Check the largest and the "
    "smallest value."
)
CONFOUNDED = (
    "The inputs fixed every grade, and no two similar rows got different ones. So the data cannot tell the "
    "grade's effect from the inputs' own."
)
