# Three stations in series: the benchmark line
name: Three-station line
time_unit: hour
stations:
  - name: cut
    arrivals: {rate: 5}            # Poisson; a job that finds the station full is lost
    service: {rate: 6, scv: 1.5}   # scv is variance over squared mean
    capacity: 5                    # all places, the server included
    routing: {weld: 1}
  - {name: weld, service: {rate: 6, scv: 1.5}, capacity: 5, routing: {paint: 1}}
  - {name: paint, service: {rate: 6, scv: 1.5}, capacity: 5}   # no routing: jobs leave
design:                            # what `optimize` and `study` may choose at each station
  capacity: [1, 20]
  service_rate: [5, 12]
