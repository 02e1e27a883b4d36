"""The small equation (H + M E_m*) Y + Y (H + M E_m*)* + Q = 0, for any M."""
