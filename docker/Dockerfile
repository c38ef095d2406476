# From the top of the repository: docker build --file docker/Dockerfile --tag flatsat .
ARG BASE=python:3.11-slim

FROM ${BASE} AS install
COPY . /source
RUN python -m venv /opt/venv \
    && /opt/venv/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM ${BASE}
# A new named volume takes the owner of the folder that it is mounted on.
RUN useradd --create-home --uid 10001 flatsat \
    && install --directory --owner flatsat --group flatsat /cache /results
COPY --from=install /opt/venv /opt/venv
# Files keep the modes that they have in the checkout, which may be for their owner alone.
COPY --chown=flatsat:flatsat docker/scenario /scenario
ENV PATH=/opt/venv/bin:$PATH FLATSAT_CACHE_DIR=/cache PYTHONUNBUFFERED=1
USER 10001
WORKDIR /results
# Compiles the kernels into /cache, and fails the build unless the flight passes. A paced run also
# compiles the correction of frames, which one in virtual time leaves until it is needed.
RUN flatsat run /scenario/pass.toml --speed 20 --out /tmp/first && rm -r /tmp/first
ENTRYPOINT ["flatsat"]
CMD ["--help"]
