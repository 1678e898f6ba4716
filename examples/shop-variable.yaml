# A job shop with high variability, its routing to be designed
# Each job visits each station once on average, in an order that is left open.
name: Variable shop
arrivals: {rate: 1, scv: 2}   # one stream; `optimize` chooses where it enters
stations:
  - {name: saw, service: {mean: 0.9, scv: 2}, visits: 1}
  - {name: lathe, service: {mean: 0.9, scv: 2}, visits: 1}
  - {name: mill, service: {mean: 0.9, scv: 2}, visits: 1}
  - {name: drill, service: {mean: 0.9, scv: 2}, visits: 1}
