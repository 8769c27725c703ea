# `make image` builds this from a folder that holds the static binary and an empty folder.
FROM scratch
COPY rtfit /rtfit
# Volumes that are mounted here take their owner from the image.
COPY --chown=65532:65532 empty /runs
COPY --chown=65532:65532 empty /join
COPY --chown=65532:65532 empty /tmp
USER 65532:65532
WORKDIR /runs
EXPOSE 4222
ENTRYPOINT ["/rtfit"]
