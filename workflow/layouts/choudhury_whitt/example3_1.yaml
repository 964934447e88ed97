columns:
  - {value: symbol, header: 'Quantity', align: 'l'}
  - {value: entry, header: 'Entry', align: 'l'}
  - {value: value, header: 'Value', format: .4f}
group: [symbol]
