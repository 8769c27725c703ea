# One fit with any number of workers:
#
#   make image
#   FIT_DIR=/path/to/my-fit docker compose -f deploy/compose.yaml up --scale worker=4
#   docker compose -f deploy/compose.yaml cp coordinator:/runs/run .
#
# FIT_DIR holds fit.toml and the data. A coordinator that is started again resumes.
# With --share-trials the workers see the observed trials.
services:
  coordinator:
    image: ${RTFIT_IMAGE:-rtfit:local}
    command:
      [fit, /fit/fit.toml, --out, /runs/run, --resume, --share-trials, --local-workers, "0",
       --listen, "0.0.0.0:4222", --advertise, "coordinator:4222", --join-file, /join/pool.join]
    read_only: true
    cap_drop: [ALL]
    restart: on-failure:3
    volumes:
      - ${FIT_DIR:-../examples/monkey-j}:/fit:ro
      - runs:/runs
      - join:/join
  worker:
    image: ${RTFIT_IMAGE:-rtfit:local}
    command: [worker, --join, /join/pool.join, --idle-exit, 5m]
    read_only: true
    cap_drop: [ALL]
    restart: on-failure
    volumes:
      - join:/join:ro

networks:
  default:
    internal: true

volumes:
  runs:
  join:
