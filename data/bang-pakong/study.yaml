format: 1
title: Bang Pakong maintenance budget
source: Phoothong (2008), M.Eng. thesis, Kasetsart University. The mix of durations is reconstructed.
currency: baht
interpolation: step
