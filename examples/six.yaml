# Six stations with splits and merges
# With no design section, capacities range over 1 to 20, and offered loads over 1/3 to 1.
name: Six stations
stations:
  - name: s1
    arrivals: {rate: 5}
    service: {rate: 10, scv: 1.5}
    capacity: 8
    routing: {s2: 0.5, s3: 0.5}
  - {name: s2, service: {rate: 10, scv: 1.5}, capacity: 4, routing: {s4: 1}}
  - {name: s3, service: {rate: 10, scv: 1.5}, capacity: 4, routing: {s4: 0.5, s5: 0.5}}
  - {name: s4, service: {rate: 10, scv: 1.5}, capacity: 4, routing: {s6: 1}}
  - {name: s5, service: {rate: 10, scv: 1.5}, capacity: 4, routing: {s6: 1}}
  - {name: s6, service: {rate: 10, scv: 1.5}, capacity: 4}
