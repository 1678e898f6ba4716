# Two stations that feed one
# All times are exponential, so the exact method applies.
name: Merge
stations:
  - name: a
    arrivals: {rate: 2}
    service: {rate: 4}
    capacity: 2
    routing: {c: 1}
  - name: b
    arrivals: {rate: 3}
    service: {rate: 5}
    capacity: 2
    routing: {c: 1}
  - {name: c, service: {rate: 6}, capacity: 1}
