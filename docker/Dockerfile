# `make image` builds this, from the top of the repository, and tries it.
FROM docker.io/library/debian:13.1-slim

ARG LITHIAX_COMMIT=unknown
COPY . /usr/src/lithiax
RUN /usr/src/lithiax/docker/install.sh

# Any user can write to this home.
ENV PATH=/opt/lithiax/bin:$PATH HOME=/tmp
WORKDIR /data
ENTRYPOINT ["/usr/src/lithiax/docker/enter.sh"]
CMD ["lithiax", "--help"]
