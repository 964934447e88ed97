abate_whitt:
  loads: [100]
