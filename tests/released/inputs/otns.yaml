network:
  pos-shift: [10, 0, 0]
  base-id: 20
nodes:
  - {id: 1, type: router, pos: [0, 0, 0]}
  - {id: 2, type: router, pos: [14, 3, 0]}
  - {id: 3, type: fed, pos: [6, 12, 0]}
  - {id: 4, type: fed, pos: [25, 20, 0]}
