# Sixteen stations that split twice and merge twice
# The layout is that of Cruz and van Woensel (2014). Every split is even.
name: Sixteen stations
stations:
  - name: s1
    arrivals: {rate: 5}
    service: {rate: 10, scv: 1.5}
    capacity: 11
    routing: {s2: 0.5, s3: 0.5}
  - {name: s2, service: {rate: 10, scv: 1.5}, capacity: 5, routing: {s4: 1}}
  - {name: s3, service: {rate: 10, scv: 1.5}, capacity: 5, routing: {s5: 1}}
  - {name: s4, service: {rate: 10, scv: 1.5}, capacity: 5, routing: {s6: 0.5, s7: 0.5}}
  - {name: s5, service: {rate: 10, scv: 1.5}, capacity: 5, routing: {s8: 0.5, s9: 0.5}}
  - {name: s6, service: {rate: 5, scv: 1.5}, capacity: 5, routing: {s10: 1}}
  - {name: s7, service: {rate: 5, scv: 1.5}, capacity: 5, routing: {s11: 1}}
  - {name: s8, service: {rate: 5, scv: 1.5}, capacity: 5, routing: {s12: 1}}
  - {name: s9, service: {rate: 5, scv: 1.5}, capacity: 5, routing: {s13: 1}}
  - {name: s10, service: {rate: 5, scv: 1.5}, capacity: 5, routing: {s14: 1}}
  - {name: s11, service: {rate: 5, scv: 1.5}, capacity: 5, routing: {s14: 1}}
  - {name: s12, service: {rate: 5, scv: 1.5}, capacity: 5, routing: {s15: 1}}
  - {name: s13, service: {rate: 5, scv: 1.5}, capacity: 5, routing: {s15: 1}}
  - {name: s14, service: {rate: 10, scv: 1.5}, capacity: 5, routing: {s16: 1}}
  - {name: s15, service: {rate: 10, scv: 1.5}, capacity: 5, routing: {s16: 1}}
  - {name: s16, service: {rate: 20, scv: 1.5}, capacity: 6}
