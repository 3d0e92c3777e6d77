package io.fairlead.picker.group;

import io.fairlead.Request;

/** A choice that can say why a request has no candidates. */
interface ExplainedChoice extends Aggregator.Choice {
  String whyNone(Request request);
}
