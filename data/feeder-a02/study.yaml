format: 1
title: Feeder A02, 2006-2010
source: Kittipadimakun (2013), M.Eng. thesis, Kasetsart University. 28 of the 294 durations are reconstructed.
customers: 3349
section: A02B01
saidi_target_min: 500
