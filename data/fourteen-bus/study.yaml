format: 1
title: Fourteen-bus system
source: A Chulalongkorn University thesis of unknown author, chapter 5, with the IEEE 14-bus taps.
base_mw: 181.3
