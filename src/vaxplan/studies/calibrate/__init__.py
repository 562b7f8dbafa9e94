"""Fitting the model to a region's deaths, with the band of fits that do nearly as well."""

from vaxplan.studies.calibrate.study import Calibration, calibrate

__all__ = ["Calibration", "calibrate"]
