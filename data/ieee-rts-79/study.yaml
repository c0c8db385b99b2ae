format: 1
title: IEEE Reliability Test System, 1979
source: IEEE Trans. Power Apparatus and Systems 98(6), 1979, by way of PYPOWER, gen-adequacy and RTS-GMLC.
network_model: dc
growth: 0.03
horizon_yr: 2
years: 10000
