# Debian 12 is the last release that packages openEMS.
FROM debian:12-slim

RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates nec2c python3-openems python3-venv \
    && rm -rf /var/lib/apt/lists/*

# The dependencies first, so that a change to the source does not install them again.
COPY pyproject.toml requirements.lock /src/
RUN python3 -m venv /opt/arraysmith \
    && python3 -c "import tomllib; print(*tomllib.load(open('/src/pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" >/src/requirements.in \
    && /opt/arraysmith/bin/pip install --no-cache-dir --requirement /src/requirements.in --constraint /src/requirements.lock
COPY . /src
RUN /opt/arraysmith/bin/pip install --no-cache-dir --no-deps /src \
    && useradd --uid 1000 --home-dir /data/home --no-create-home arraysmith \
    && install --directory --owner arraysmith --group arraysmith /data

ENV PATH=/opt/arraysmith/bin:$PATH \
    HOME=/data/home \
    ARRAYSMITH_CACHE=/data/cache \
    ARRAYSMITH_HOME=/data/state
USER arraysmith
WORKDIR /data
VOLUME /data

ENTRYPOINT ["arraysmith"]
CMD ["run", "helix-quick"]
