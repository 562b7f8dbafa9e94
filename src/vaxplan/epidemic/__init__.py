"""The epidemic among areas: parameters, engines, gradients and calibration."""
