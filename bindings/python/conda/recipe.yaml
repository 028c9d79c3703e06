# In a clone: rattler-build build --recipe bindings/python/conda
package:
  name: is-squared
  version: 0.1.0

source:
  path: ../../..

build:
  noarch: python
  script: python -m pip install ./bindings/python --no-deps --no-build-isolation

requirements:
  build:
    - nodejs >=20
  host:
    - python >=3.10
    - hatchling
    - pip
  run:
    - python >=3.10
    - pandas >=1.5
    - nodejs >=20

tests:
  - script:
      - python -m is_squared --version

about:
  summary: Marginal likelihoods of hierarchical cognitive and choice models
  license: MIT
  license_file: LICENSE
