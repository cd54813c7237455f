"""Work on sensor samples: levels, clipping, calibration frames and demosaicing."""
