"""From a logger's stamps to slots of the stream's grid."""
