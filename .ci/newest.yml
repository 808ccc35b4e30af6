# The newest Python and R that the bridge is tested on, for micromamba.
channels:
  - conda-forge
dependencies:
  - python=3.14
  - r-base=4.5
  - r-quantreg=6.1
  - r-mass
  - r-strucchange
  - r-zoo
