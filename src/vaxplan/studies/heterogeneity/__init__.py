"""Yuan's study of what the pattern of uptake costs a region."""

from vaxplan.studies.heterogeneity.study import heterogeneity

__all__ = ["heterogeneity"]
