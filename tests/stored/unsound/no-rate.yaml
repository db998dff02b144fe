# An alarm within the horizon is all but certain, so the hazard of the first could not be measured.
steps: 400
restart: true
sensors:
  fence: {pd: 0.99, pf: 0.9}
stages:
  - {output: fence, window: {hits: 1, of: 1}}
