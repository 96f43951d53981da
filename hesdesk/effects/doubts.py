"""Reasons why a fit cannot support a verdict of gain."""

UNSETTLED = "The fit did not converge, so its figures may be off. Check the outcome for extreme values."
FEW_ROWS = (
    "Five rows or fewer hold most of the outcome's variation, so the result hangs on them. Check the largest and "
    "the smallest values."
)
CONFOUNDED = (
    "The inputs fixed every grade, and no two similar rows got different ones. So the data cannot tell the "
    "grade's effect from the inputs' own."
)
UNADJUSTED = (
    "A covariate is unknown in more than a tenth of the rows, so the fit is only partly adjusted for it."
)

CHECK_NAMES = {
    UNSETTLED: "Convergence",
    FEW_ROWS: "Extreme values",
    CONFOUNDED: "Overlap",
    UNADJUSTED: "Covariates",
}
