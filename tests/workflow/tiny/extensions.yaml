extensions:
  staffing: {points: 3}
  waiting_room: {points: 3}
  burst: {points: 3}
