# Shared by the scripts in this folder, which source it from the project's root.

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

step() { printf '\n== %s (%d s)\n' "$1" "$SECONDS"; }

fail() {
  printf 'FAILED: %s\n' "$1" >&2
  exit 1
}

maven() { mvn --batch-mode --no-transfer-progress "$@"; }

# Runs a command, and shows its output only if it fails.
quietly() {
  "$@" >"$scratch/output" 2>&1 || {
    tail -n 200 "$scratch/output" >&2
    fail "$*"
  }
}

# Builds without the tests and linters, which `mvn verify` has run.
build() { quietly maven -Dquick -Dmaven.test.skip -Dspotless.skip "$@"; }

# clone FOLDER [COMMIT]: what is not committed is left behind.
clone() {
  git clone --quiet --no-checkout . "$1"
  git -C "$1" checkout --quiet --detach "$(git rev-parse "${2:-HEAD}")"
}

# version CHECKOUT
version() { sed -n 's#^  <version>\(.*\)</version>#\1#p' "$1/pom.xml"; }

# published CHECKOUT: prints the artifacts in its BOM.
published() {
  sed -n '/<dependencyManagement>/,/<\/dependencyManagement>/s#.*<artifactId>\(.*\)<.*#\1#p' \
    "$1/bom/pom.xml"
}

# jdk RELEASE: prints the home of such a JDK, or fails.
jdk() {
  local named="JAVA$1_HOME" home
  for home in "${!named:-}" "${JAVA_HOME:-}" /usr/lib/jvm/* /usr/java/* /opt/java/* \
    /Library/Java/JavaVirtualMachines/*/Contents/Home ~/.sdkman/candidates/java/* ~/.jdks/*; do
    if [[ -x $home/bin/javac ]] && grep -qs "^JAVA_VERSION=\"$1[.\"]" "$home/release"; then
      echo "$home"
      return
    fi
  done
  printf '\n!!!! NO JDK %s FOUND: NOTHING IS CHECKED ON IT. Set %s.\n\n' "$1" "$named" >&2
  return 1
}
