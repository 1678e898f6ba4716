# One station that feeds two
# All times are exponential, so the exact method applies.
name: Split
stations:
  - name: a
    arrivals: {rate: 5}
    service: {rate: 8}
    capacity: 3
    routing: {b: 0.5, c: 0.5}
  - {name: b, service: {rate: 3}, capacity: 1}
  - {name: c, service: {rate: 4}, capacity: 2}
