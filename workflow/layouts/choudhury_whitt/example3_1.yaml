columns:
  - {value: symbol, header: 'Quantity', align: 'l'}
  - {value: entry, header: 'Entry', align: 'l'}
  - {value: value, header: 'Value', format: .4f, noise: 1.0e-14} # odd stages give entries of 0
group: [symbol]
