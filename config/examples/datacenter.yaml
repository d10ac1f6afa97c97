# 1,024 hosts in a fat tree, each sending 2 MB to another. It needs no input file.
model:
  name: datacenter
  traffic: {pattern: permutation, hosts: 1024, size: 2MB}
tick: 1ps
series: {every: 2us}
