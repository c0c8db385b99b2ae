format: 1
title: Food plant, Saraburi
source: A Thai thesis of unknown author, with component data from IEEE Std 493-2007. The connections and one load point are reconstructed.
currency: baht
survey_function: PEA 31
