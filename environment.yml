# conda env create -f environment.yml, from the root of the checkout.
name: relialib
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - anywidget>=0.9.18
      - charset-normalizer>=3.4
      - filelock>=3.15.1
      - highspy>=1.13
      - ipykernel>=6.29
      - ipywidgets>=8.1
      - jinja2>=3.1
      - jupyterlab>=4.3
      - latex2mathml>=3.77
      - lxml>=5.3
      - markdown-it-py>=3.0
      - matplotlib>=3.10
      - mdit-py-plugins>=0.4
      - nbformat>=5.10
      - nh3>=0.3
      - numpy>=2.1
      - pandas>=2.3
      - papermill>=2.6
      - pillow>=11.0
      - pydantic>=2.9
      - python-calamine>=0.11
      - pyyaml>=6.0
      - scipy>=1.15
      - tqdm>=4.68
      - typer>=0.16
      - webencodings>=0.6
      - xlrd>=2.0
      - xlsxwriter>=3.2
      - dss-python>=0.15.7
      - opendssdirect.py>=0.9
      - pandapower>=3.5.4
      - -e .
