# Ten stations in series
# A job that finds the next station full keeps its server until a place is freed.
name: Ten-station line
stations:
  - name: s1
    arrivals: {rate: 5}
    service: {rate: 6, scv: 1.5}
    capacity: 5
    routing: {s2: 1}
  - {name: s2, service: {rate: 6, scv: 1.5}, capacity: 5, routing: {s3: 1}}
  - {name: s3, service: {rate: 6, scv: 1.5}, capacity: 5, routing: {s4: 1}}
  - {name: s4, service: {rate: 6, scv: 1.5}, capacity: 5, routing: {s5: 1}}
  - {name: s5, service: {rate: 6, scv: 1.5}, capacity: 5, routing: {s6: 1}}
  - {name: s6, service: {rate: 6, scv: 1.5}, capacity: 5, routing: {s7: 1}}
  - {name: s7, service: {rate: 6, scv: 1.5}, capacity: 5, routing: {s8: 1}}
  - {name: s8, service: {rate: 6, scv: 1.5}, capacity: 5, routing: {s9: 1}}
  - {name: s9, service: {rate: 6, scv: 1.5}, capacity: 5, routing: {s10: 1}}
  - {name: s10, service: {rate: 6, scv: 1.5}, capacity: 5}
design:
  capacity: [1, 20]
  service_rate: [5, 12]
