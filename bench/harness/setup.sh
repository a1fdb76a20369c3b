# shellcheck shell=bash
# What bench/run and bench/growth share: installing and building. Sourced, not run.
# shellcheck source=scripts/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/../../scripts/common.sh"

peers=$root/bench/peers
export RBNSD_PEERS=$root/build/peers

need_rbnsd() {
    [[ -z ${RBNSD_PROGRAM-} ]] || return 0
    need_packages "${build_packages[@]}"
    configure build
    build build rbnsd
    export RBNSD_PROGRAM=$root/build/rbnsd
}

need_peer_python() {
    local venv
    python3 -c 'import ensurepip' 2>/dev/null || need_packages python3 python3-venv
    venv=$cache/bench-python-$({ cat "$peers/requirements.txt" && python3 --version; } | checksum)
    if [[ ! -e $venv/complete ]]; then
        say "installing bench/peers/requirements.txt into $venv"
        python3 -m venv --clear "$venv"
        "$venv/bin/pip" install --quiet --disable-pip-version-check --requirement "$peers/requirements.txt" >&2
        touch "$venv/complete"
    fi
    PATH=$venv/bin:$PATH
}

need_consumer() {
    local flags
    mkdir -p "$RBNSD_PEERS"
    read -ra flags < <(pkg-config --cflags --libs rdkafka)
    "${CC:-cc}" -O2 -Wall -Wextra -o "$RBNSD_PEERS/consumer" "$peers/consumer.c" "${flags[@]}"
}

need_streams() {
    local jars
    jars=$cache/streams-$(checksum <"$peers/streams/pom.xml")
    has javac || need_packages 'openjdk-17-jdk-headless|default-jdk-headless'
    if [[ ! -d $jars ]]; then
        has mvn || need_packages maven
        say "fetching Kafka Streams into $jars"
        mvn --batch-mode --quiet --strict-checksums --file "$peers/streams/pom.xml" -DincludeScope=runtime \
            -DoutputDirectory="$jars.partial" \
            org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies >&2
        mv "$jars.partial" "$jars"
    fi
    export RBNSD_STREAMS_CLASSPATH="$RBNSD_PEERS:$jars/*"
    [[ $RBNSD_PEERS/Totals.class -nt $peers/streams/Totals.java ]] ||
        javac -Xlint:all,-classfile,-path -Werror -classpath "$RBNSD_STREAMS_CLASSPATH" -d "$RBNSD_PEERS" \
            "$peers/streams/Totals.java"
}
