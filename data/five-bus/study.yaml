format: 1
title: Five-bus system
source: A Chulalongkorn University thesis of unknown author, chapter 5.
base_mw: 124
growth: 0.13
horizon_yr: 3
max_branches_out: 6
