format: 1
title: RBTS Bus 2
source: Allan, Billinton, Sjarief, Goel and So (1991), as tabulated by Katithummarugs (2000). The connections are reconstructed.
currency: baht
rate_spread: 0.2
time_spread: 0.2
varied_load_point: LP8
saidi_target_min: 120
