# A re-entrant job shop with two servers at each station
# Each job visits each station twice on average, so any routing has loops.
name: Re-entrant shop
arrivals: {rate: 1, scv: 2}   # one stream; `optimize` chooses where it enters
stations:
  - {name: saw, service: {mean: 0.8, scv: 2}, servers: 2, visits: 2}
  - {name: lathe, service: {mean: 0.8, scv: 2}, servers: 2, visits: 2}
  - {name: mill, service: {mean: 0.8, scv: 2}, servers: 2, visits: 2}
  - {name: drill, service: {mean: 0.8, scv: 2}, servers: 2, visits: 2}
