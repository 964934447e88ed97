# The versions of requirements.lock; a test keeps the two equal.
name: mmloss
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - jupyter==1.1.1
      - matplotlib==3.11.2
      - numba==0.68.1
      - numpy==2.4.6
      - pandas==3.1.2
      - scipy==1.17.1
      - snakemake==9.27.1
