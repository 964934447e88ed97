# The versions of requirements.lock; a test keeps the two equal.
name: mmloss
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - click==8.5.1
      - ipywidgets==8.1.9
      - jupyter==1.1.1
      - matplotlib==3.11.2
      - mpmath==1.4.1
      - numba==0.68.1
      - numpy==2.4.6
      - openpyxl==3.1.5
      - pandas==3.1.2
      - pytest==9.2.0
      - scipy==1.17.1
      - snakemake==9.27.1
      - snakemake-executor-plugin-slurm==2.8.0
      - tomli-w==1.2.0
      - tzdata==2026.6
