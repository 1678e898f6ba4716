# Nine unlimited stations in series, with a bottleneck at the end
# Bursty arrivals still lengthen the last queue, eight stations on (Whitt and You, 2018).
name: Nine-station line
stations:
  - name: s1
    arrivals: {rate: 1, scv: 8, distribution: hyperexponential}
    service: {mean: 0.6}
    routing: {s2: 1}
  - {name: s2, service: {mean: 0.6}, routing: {s3: 1}}
  - {name: s3, service: {mean: 0.6}, routing: {s4: 1}}
  - {name: s4, service: {mean: 0.6}, routing: {s5: 1}}
  - {name: s5, service: {mean: 0.6}, routing: {s6: 1}}
  - {name: s6, service: {mean: 0.6}, routing: {s7: 1}}
  - {name: s7, service: {mean: 0.6}, routing: {s8: 1}}
  - {name: s8, service: {mean: 0.6}, routing: {s9: 1}}
  - {name: s9, service: {mean: 0.9}}
