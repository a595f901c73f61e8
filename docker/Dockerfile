# From the top of the repository: docker build -f docker/Dockerfile -t lithiax .
FROM debian:13.1-slim

COPY . /usr/src/lithiax
RUN /usr/src/lithiax/docker/install.sh

ENV PATH=/opt/lithiax/bin:$PATH
USER 1000
WORKDIR /data
CMD ["lithiax", "--help"]
