format: 1
name: Every key
time_unit: hour
stations:
  - name: cut
    arrivals: {rate: 5, cv: 50%, distribution: erlang}
    service: {rate: 6, scv: 1.5}
    servers: 2
    capacity: 5
    routing: {weld: 60%, 007: 2/5}
    design: {capacity: [3, 3], service_rate: [6, 9], capacity_cost: 2, rate_cost: 0.5}
  - {name: weld, service: {mean: 0.25, sd: 0.5, distribution: lognormal}, waiting_room: 4, routing: no}
  - {name: 007, service: {distribution: uniform, min: 0.25, max: 0.75}, routing: {no: 0.5, exit: 0.5}}
  - {name: no, service: {distribution: triangular, min: 0, mode: 0.125, max: 0.25}, routing: dry}
  - {name: dry, service: {distribution: phase_type, initial: [1, 0], generator: [[-16, 8], [0, -8]]}, routing: test}
  - {name: test, service: {samples: {file: times.csv, column: test}}, capacity: inf, routing: pack}
  - {name: pack, service: {rate: 8, scv: 3, distribution: hyperexponential}, routing: label}
  - {name: label, service: {mean: 1e-1, scv: 0.25, distribution: weibull}, routing: weigh}
  - {name: weigh, service: {mean: 0.125, distribution: deterministic}, routing: ship}
  - {name: ship, service: {rate: 10, distribution: exponential}}
design:
  capacity: [1, 20]
  service_rate: [5, 12]
