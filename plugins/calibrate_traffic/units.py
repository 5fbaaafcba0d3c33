"""The plugin works in m, kN and s. These are other units, in those."""

FOOT = 0.3048
KIP = 4.4482216152605
KGF = 9.80665e-3
KILOGRAM = 9.81e-3  # the weight of a recorded kilogram, as weigh-in-motion programs take it
KM_PER_HOUR = 1 / 3.6
DAY = 86_400.0
