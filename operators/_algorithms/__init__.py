"""The mathematics: functions on arrays, which know no Operator, Image or pydantic."""
