model:
  name: queueing
  shape: torus
  size: 9
  station: {service: 1ms, customers: 2}
  trace: true
end: 8ms
warmup: 1ms
series: {every: 300us}
trace: {lps: 2-6, from: 1ms}
