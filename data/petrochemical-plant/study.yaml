format: 1
title: Petrochemical plant, seven designs
source: A Thai thesis of unknown author, with component data from IEEE Std 493-2007. The connections are reconstructed.
currency: baht
survey_function: PEA 35
rate_spread: 0.3
time_spread: 0.3
